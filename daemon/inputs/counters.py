"""What a live source has taken in and what it has lost."""

from dataclasses import dataclass


@dataclass(slots=True)
class Counters:
    """Totals since the start, except `open_streams`. What a source cannot have stays at zero."""

    open_streams: int = 0
    streams: int = 0
    samples: int = 0  # taken by the sink, silence for lost packets included
    dropped_samples: int = 0  # refused by the sink
    refused_peers: int = 0  # connections or datagrams from outside the allow-list
    refused_streams: int = 0  # connections or datagrams beyond the bound on streams
    refused_requests: int = 0  # SIP requests, and WebSocket connections that were closed on them
    timeouts: int = 0  # streams closed for being idle, as every RTP stream is in the end
    packets: int = 0  # RTP packets, AudioSocket frames or WebSocket messages
    malformed_packets: int = 0
    unsupported_packets: int = 0
    lost_packets: int = 0
    late_packets: int = 0  # came after they were counted as lost
    duplicate_packets: int = 0
    timestamp_jumps: int = 0
    overflows: int = 0
    reopens: int = 0
