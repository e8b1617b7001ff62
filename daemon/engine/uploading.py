"""Adding a recording that a user has handed to the daemon."""

import threading
from pathlib import Path

from phonespot.audio.samples import AudioError
from phonespot.disk import sync_folder
from phonespot.engine.backlog.batches import hear_batch
from phonespot.engine.backlog.offers import Wishes, offers
from phonespot.engine.backlog.storing import packed
from phonespot.engine.engine import Engine
from phonespot.errors import OverloadError
from phonespot.records.requests import Flush
from phonespot.records.results import Added, Report, mixed_speakers

_GIVE_WAY_SECONDS = 1


def add_upload(engine: Engine, path: Path, wishes: Wishes, stopping: threading.Event) -> Report:
    """`path` is in a folder from `UploadFolder.arrival`. The call takes the file's bare name."""

    def give_way(_seconds: float) -> None:
        if stopping.is_set():
            raise OverloadError("the daemon is stopping; send the recording again")
        engine.live().catch_up(_GIVE_WAY_SECONDS)

    def without_folder(message: str) -> str:
        return message.replace(f"{path.parent}/", "")

    for folder in path.parents[:3]:
        sync_folder(folder)
    (offer,), _ = offers(engine, [path], engine.pack.profile, wishes)
    outcome = hear_batch(engine.pack, [offer._replace(name=path.name)], give_way)
    report = outcome.report
    if report.failures:
        raise AudioError(without_folder(report.failures[0]))
    report.warnings = [*map(without_folder, report.warnings), *mixed_speakers(outcome.mixed)]
    for heard in outcome.heard:
        if engine.stores.recovered().has_file(heard.file.fingerprint):
            return Report(unchanged=1)
        request, frame = packed(heard, engine.pack.profile, revives=False)
        if not engine.ask(request, Added, [frame]).added:
            return Report(forgotten=1)
    engine.answer(Flush())
    return report
