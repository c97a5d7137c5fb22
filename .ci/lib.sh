# Settings and helpers for the scripts in this folder.

# Each build is made once and never debugged, so these two would only cost time.
export CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=false

# For a second build of the library that is given only small matrices. The kernels stay optimised.
UNOPTIMISED=(--config profile.dev.package.rqrcp.opt-level=0)

MPI_PACKAGES=(libopenmpi-dev openmpi-bin libclang-dev)
LAPACK_PACKAGES=(gcc liblapack-dev liblapack64-dev liblapack-test libomp5)
# Debian's compiler comes with the standard library's source, which can be built for any target.
SOURCE_PACKAGES=(rustc-web rust-web-src)
PLATFORM_PACKAGES=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user llvm-19 nodejs python3)
OTHER_TARGETS=(aarch64-unknown-linux-gnu wasm32-unknown-unknown aarch64-apple-darwin x86_64-pc-windows-msvc)

step() {
  printf '\n== %s (after %d s) ==\n' "$1" "$SECONDS"
}

# Commits the files as they now are to a new repository in this folder, for installing from a git URL.
snapshot() {
  mkdir "$1"
  git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x -C "$1"
  git -C "$1" init --quiet
  git -C "$1" add .
  git -C "$1" -c user.name=CI -c user.email=ci@localhost commit --quiet --message Snapshot
}

# Makes cargo build for the other targets: with conda-forge's compiler if micromamba is there, and otherwise with rustup's.
need_other_targets() {
  local version=1.94.0
  local prefix=${XDG_CACHE_HOME:-$HOME/.cache}/rqrcp/rust-$version
  if ! command -v micromamba >/dev/null; then
    rustup target add "${OTHER_TARGETS[@]}"
    return
  fi
  if [[ ! -e $prefix/complete ]]; then
    local libraries=("${OTHER_TARGETS[@]/#/rust-std-}")
    micromamba create --quiet --yes --prefix "$prefix" --channel conda-forge "rust=$version" "${libraries[@]/%/=$version}"
    touch "$prefix/complete"
  fi
  export RUSTC=$prefix/bin/rustc CARGO_TARGET_DIR=$PWD/target/other
}

# Sets PYTHON to one that is new enough for SciPy's current release: an installed one, or else conda-forge's.
need_python() {
  local version=3.13
  local prefix=${XDG_CACHE_HOME:-$HOME/.cache}/rqrcp/python-$version
  for PYTHON in python3 python3.{14,13,12}; do
    "$PYTHON" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null && return
  done
  if [[ ! -e $prefix/complete ]]; then
    command -v micromamba >/dev/null || { echo "Install Python 3.12 or later with venv, or micromamba." >&2; return 1; }
    micromamba create --quiet --yes --prefix "$prefix" --channel conda-forge "python=$version"
    touch "$prefix/complete"
  fi
  PYTHON=$prefix/bin/python
}

# Installs whichever of these Debian packages are missing.
need_packages() {
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}
