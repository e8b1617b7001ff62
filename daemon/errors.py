"""The errors that users are meant to read."""


class PhonespotError(Exception):
    """A failure whose message names the input and the cause, in one line.

    `code` is the stable name that an error reply carries, and `detail` sometimes narrows it.
    """

    code = "failed"
    detail: str | None = None


class RequestError(PhonespotError):
    code = "bad_request"


class StreamError(PhonespotError):
    code = "bad_stream"


class OverloadError(PhonespotError):
    code = "overloaded"
