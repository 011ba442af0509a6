"""Compile rust/web to WebAssembly, with rustup's target if it can be had, or else with Debian's packages."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = "wasm32-unknown-unknown"
BUILD = ["build", "--profile", "web", "--locked", "--package", "mapeq-web", "--target", TARGET]
FLAGS = "-C target-feature=+simd128"
RUSTUP_SECONDS = 45
DEBIAN_PACKAGES = ["rustc-web", "cargo-web", "rust-web-src", "lld-22"]
DEBIAN_LINKER = "wasm-ld-22"


def compile_module() -> Path:
    """The path of the module, after setting up the tools and building it."""
    folder = ROOT / "target" / "web"  # apart, since another compiler would make cargo rebuild the native code
    if has_target() or (succeeds("rustup", "target", "add", TARGET, timeout=RUSTUP_SECONDS) and has_target()):
        command, settings = ["cargo", *BUILD], {"RUSTFLAGS": FLAGS}
    else:
        install_debian_packages()
        command = ["/usr/bin/cargo", *BUILD, "-Zbuild-std=std,panic_abort"]
        flags = f"-C linker={DEBIAN_LINKER} {FLAGS}"
        settings = {"RUSTC": "/usr/bin/rustc", "RUSTC_BOOTSTRAP": "1", "RUSTFLAGS": flags}
    if subprocess.run([*command, "--target-dir", str(folder)], cwd=ROOT, env=os.environ | settings).returncode:
        sys.exit("The WebAssembly module did not compile.")
    return folder / TARGET / "web" / "mapeq_web.wasm"


def succeeds(*command: str, timeout: float | None = None) -> bool:
    try:
        return not subprocess.run(command, cwd=ROOT, capture_output=True, timeout=timeout).returncode
    except (OSError, subprocess.TimeoutExpired):
        return False


def has_target() -> bool:
    """Whether the usual compiler has the standard library for WebAssembly."""
    if not shutil.which("rustc"):
        return False
    command = ["rustc", "--print", "target-libdir", "--target", TARGET]
    folder = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.strip()
    return bool(folder) and any(Path(folder).glob("libstd-*"))


def install_debian_packages() -> None:
    if succeeds("dpkg", "--status", *DEBIAN_PACKAGES):
        return
    advice = (
        f"There is no Rust compiler for WebAssembly. Run `rustup target add {TARGET}`, or on Debian, as root, "
        f"`apt-get install {' '.join(DEBIAN_PACKAGES)}`."
    )
    if not shutil.which("apt-get") or os.geteuid():
        sys.exit(advice)
    print(f"rustup could not add {TARGET}, so Debian's {', '.join(DEBIAN_PACKAGES)} are being installed.", flush=True)
    for step in (["update"], ["install", "-y", "--no-install-recommends", "--no-remove", *DEBIAN_PACKAGES]):
        if subprocess.run(["apt-get", "-qq", *step], env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"}).returncode:
            sys.exit(advice)
