"""`phonespot devices`."""

from phonespot.cli.messages import complain, printable


def devices() -> None:
    """List the microphones that `serve --mic` can use."""
    from phonespot.inputs.microphone.devices import list_devices

    found = list_devices()
    if not found:
        complain("no microphone is present and free; is this user in the group `audio`?")
    for device in found:
        default = ", default" if device.is_default else ""
        details = f"{device.channels} ch, {device.rate} Hz{default}"
        print(f"{device.index:3}  {printable(device.name)}  ({details})")
