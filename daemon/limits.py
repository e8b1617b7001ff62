"""The limits, each well above real use. docs/protocol.md states them."""

MAX_REQUEST_BYTES = 1 << 20  # the JSON frame
MAX_MESSAGE_BYTES = 16 << 20  # all frames together: 17 minutes of 8 kHz PCM
MAX_FRAMES = 32
# ZeroMQ drops the connection of a client that exceeds this; below it, a refusal can be explained.
CUT_OFF_FRAME_BYTES = 4 * MAX_MESSAGE_BYTES
MAX_UNREAD_REPLIES = 100_000
MAX_STREAM_NAME = 256
MAX_UPLOAD_BYTES = 256 << 20  # a recording sent over HTTP: two hours of 8 kHz stereo PCM
MAX_BATCH = 200  # files in one `known` request, each with a path of up to 4 KiB

MAX_CHANNELS = 64  # of a call; more in a file is a damaged header
MAX_TAGS = 64  # of a call
MAX_TAG_KEY = 64  # characters, also of a speaker's name
MAX_TAG_VALUE = 1024
MAX_GAPS = 1000  # of a call
MAX_VERDICTS = 2000  # of a call
MAX_PATTERNS = 200  # in a filter, over all its tags
MAX_SAID = 32  # queries of each kind in a listing
MAX_NAME_PATTERN = 1000
MAX_CALL_RECORD_BYTES = 1 << 30

MAX_SAMPLES_SECONDS = 300  # in one reply, over all its channels
MAX_PEAKS = 20_000
MAX_PATH = 4096

MAX_STREAMS = 1000
IDLE_SECONDS = 600
# Requests and live sources each have a backlog of this size, so a bulk upload costs no live audio.
MAX_BACKLOG_SECONDS = 1200
MAX_BACKLOG_BYTES = 64 << 20
MAX_UNSAVED_BYTES = 64 << 10  # of each stream's lattice, on a full disk: a few minutes of speech

MAX_WAITING_REQUESTS = 256  # of each kind that takes time
MAX_WAITING_BYTES = 64 << 20
SEARCH_SECONDS = 600  # unless the request has a `timeout`
MAX_SEARCH_SECONDS = 86_400

MAX_WATCHED = 5000  # rules, and also their phrases
MAX_WATCHED_PHONES = 200_000  # over all their pronunciations
MAX_RULE_NAME = 1000  # as long as a query, which is a plain rule's name
KEPT_ALERTS = 100_000
MAX_EVENTS = 10_000  # in one reply, in a subscriber's queue, or waiting for room on the disk
MAX_LISTENERS = 1000  # that are named, with the receivers
KEPT_EVENTS = 10_000

RECHECK_BUDGET, MAX_RECHECK_BUDGET = 100, 10_000  # matches of a phrase
