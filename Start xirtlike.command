#!/bin/bash
# Double-click on macOS, or run it on Linux. The first start installs xirtlike, with Python if
# need be, into the user's own folders. Any arguments go to `xirtlike app`.
set -eu
trap 'echo "xirtlike could not start; see the message above. Press Return to close."; read -r _' ERR
cd "$(dirname "$0")"
place="${XIRTLIKE_INSTALL:-$HOME/.local/share/xirtlike}"
python="$place/environment/bin/python"

# It is installed again if this folder has moved, or asks for other libraries.
wanted="$(pwd; cat pyproject.toml)"
if [ ! -x "$python" ] || [ "$wanted" != "$(cat "$place/installed.txt" 2>/dev/null)" ]; then
    echo "Installing xirtlike into $place. This takes a few minutes, and only happens once."
    export PATH="$place/uv:$PATH"
    if ! command -v uv >/dev/null; then
        curl -LsSf https://astral.sh/uv/install.sh | UV_UNMANAGED_INSTALL="$place/uv" sh
    fi
    rm -rf "$place/environment" "$place/installed.txt"
    uv venv --python ">=3.11,<3.13" "$place/environment"
    uv pip install --python "$python" --compile-bytecode --editable ".[structure]"
    printf '%s\n' "$wanted" >"$place/installed.txt"
fi
"$python" -m xirtlike app "$@"
