"""The sample of synthetic speech that ships."""

from pathlib import Path

SAMPLE = Path(__file__).with_name("demo.wav")
SAMPLE_TEXT = (
    "Hello, this is Margaret Kowalczyk. I am calling about a parcel that never arrived. "
    "The tracking page says it left the warehouse in Birmingham on Tuesday. "
    "If the parcel is lost, I would like a refund of twenty five dollars. Thank you very much."
)
