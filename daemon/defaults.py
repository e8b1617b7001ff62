"""Where things are when the user does not say: one index and one daemon for each user."""

from pathlib import Path

import platformdirs

RECHECK_MODEL, ENGLISH_RECHECK_MODEL = "openai/whisper-base", "openai/whisper-base.en"


def default_index() -> Path:
    return platformdirs.user_data_path("phonespot") / "index"


def default_rpc() -> str:
    # Not the runtime folder, which cron jobs and containers often lack.
    return f"ipc://{platformdirs.user_state_path('phonespot') / 'rpc'}"


def default_client_key() -> Path:
    return platformdirs.user_config_path("phonespot") / "client.key_secret"


def default_server_key() -> Path:
    return platformdirs.user_config_path("phonespot") / "server.key"
