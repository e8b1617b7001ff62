"""Files and codecs in, 8 kHz mono samples out."""
