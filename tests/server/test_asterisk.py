"""The shipped dialplan on a real Asterisk. Local channels make the calls, with no SIP."""

import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest
import soundfile

pytestmark = pytest.mark.skipif(not shutil.which("asterisk"), reason="Asterisk is not installed")

DIALPLAN = Path(__file__).parents[2] / "docs/phones/phonespot.conf"
MODULES = """res_sorcery_config res_sorcery_memory res_sorcery_astdb res_timing_timerfd pbx_config
res_audiosocket res_curl res_clioriginate chan_audiosocket bridge_simple format_wav app_audiosocket
app_chanspy app_dial app_exec app_originate app_playback app_softhangup app_stack app_waitforcond
res_speech res_agi func_callerid func_cdr func_curl func_cut func_logic func_strings func_uri"""
EXTENSIONS = """
#include phonespot.conf
[office]
exten => 201,1,Set(CALLERID(num)=+12025550111)
 same => n,Set(PHONESPOT_TAGS=queue=sales)
 same => n,Gosub(phonespot,s,1(in,${{EXTEN}}))
 same => n,Dial(Local/agent@says/n,,g)
 same => n,Dial(Local/colleague@says/n)
exten => message,1,Answer()
 same => n,AudioSocket(00000000-0000-0000-0000-000000000001,{address})
[says]
exten => _[a-z].,1,Answer()
 same => n(again),Playback({folder}/${{EXTEN}})
 same => n,Goto(again)
"""


class Asterisk:
    def __init__(self, folder):
        self.folder, self.command = folder, ["asterisk", "-C", str(folder / "asterisk.conf")]
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.address = "{}:{}".format(*free.getsockname())
        own = ("etc", "db", "key", "spool", "run", "log")
        files = {
            "asterisk": "[directories]\n" + "".join(f"ast{n}dir => {folder}\n" for n in own),
            "modules": "[modules]\n" + "".join(f"load => {n}.so\n" for n in MODULES.split()),
            "logger": "[logfiles]\nmessages => warning,error,verbose(3)\n",
            "extensions": EXTENSIONS.format(folder=folder, address=self.address),
            "phonespot": DIALPLAN.read_text().replace("127.0.0.1:9092", self.address),
        }
        for name, text in files.items():
            (folder / f"{name}.conf").write_text(text)

    def ask(self, line):
        return subprocess.run([*self.command, "-rx", line], capture_output=True, text=True).stdout

    def channels(self):
        time.sleep(0.3)  # each look is a process
        lines = self.ask("core show channels concise").splitlines()
        return {fields[0]: fields[4] for line in lines if len(fields := line.split("!")) > 4}

    def hang_up(self, prefix):
        self.ask(
            f"channel request hangup {min(n for n in self.channels() if n.startswith(prefix))}"
        )


@pytest.fixture
def asterisk(socket_folder, two_sides, speech, wait_until):
    pbx, others = Asterisk(socket_folder), speech[40000:80000].astype("int16")
    for name, samples in zip(("caller", "agent", "colleague"), (*two_sides, others), strict=True):
        soundfile.write(socket_folder / f"{name}.wav", samples, 8000)
    direct = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    with subprocess.Popen([*pbx.command, "-f"], stdout=subprocess.DEVNULL, env=direct) as process:
        try:
            wait_until(lambda: time.sleep(0.3) or "fully booted" in pbx.ask("core waitfullybooted"))
            yield pbx
        finally:
            process.kill()
            print((socket_folder / "messages").read_text())


def speakers(client, query, **filters):
    time.sleep(0.3)
    return {hit.speaker for hit in client.search(query, threshold=0.5, **filters).hits}


def test_a_call_is_heard_by_speaker_and_outlives_the_daemon(asterisk, start_daemon, wait_until):
    with start_daemon("--audiosocket", asterisk.address) as (process, client):
        asterisk.ask("channel originate Local/colleague@says/n extension colleague@says")
        asterisk.ask("channel originate Local/201@office/n extension caller@says")
        assert wait_until(lambda: speakers(client, "Margaret")) == {"caller"}
        assert wait_until(lambda: speakers(client, "refund")) == {"agent"}
        assert not speakers(client, "tracking page")  # which only the other call says
        (first,) = client.calls()
        tags = {"from": "+12025550111", "to": "201", "direction": "in", "queue": "sales"}
        assert first.tags == tags | {"uniqueid": first.tags["uniqueid"]} and not first.gaps
        parties = {name: state for name, state in asterisk.channels().items() if "@says" in name}
        time.sleep(1)  # the daemon syncs every second
        process.kill()
    wait_until(lambda: not any("AudioSocket" in name for name in asterisk.channels()))
    assert parties.items() <= asterisk.channels().items() and {*parties.values()} == {"Up"}

    with start_daemon("--audiosocket", asterisk.address) as (_, client):
        (second,) = wait_until(lambda: [c for c in client.calls() if c.call != first.call])
        assert second.tags == first.tags and second.gaps[0][0] == 0
        assert wait_until(lambda: speakers(client, "refund", call=second.call)) == {"agent"}
        asterisk.hang_up("Local/agent@says")  # and a colleague takes the call over
        assert wait_until(lambda: speakers(client, "tracking page")) == {"agent"}
        assert speakers(client, "Margaret", call=second.call) == {"caller"}
        asterisk.hang_up("Local/201@office")
        wait_until(lambda: len(asterisk.channels()) == 2)  # those of the other call
        wait_until(lambda: not any(call.open for call in client.calls()))
        assert len(client.calls().calls) == 2

        asterisk.ask("channel originate Local/message@office/n application Wait 60")
        time.sleep(3.5)  # AudioSocket() gives a silent caller 2 s
        assert any("message@office" in name for name in asterisk.channels())
