# shellcheck shell=sh
export PYTHONUSERBASE="$PWD/home" PIP_CONFIG_FILE=/dev/null PIP_BREAK_SYSTEM_PACKAGES=1
version() { /usr/bin/python3 -m pip --version; }
prepare() {
  info=sample-1.dist-info
  mkdir "$info"
  seq 3000 >sample.py
  printf '%s\n' 'Metadata-Version: 2.1' 'Name: sample' 'Version: 1' >"$info/METADATA"
  printf '%s\n' 'Wheel-Version: 1.0' 'Root-Is-Purelib: true' 'Tag: py3-none-any' >"$info/WHEEL"
  : >"$info/RECORD"
  /usr/bin/python3 -m zipfile -c sample-1-py3-none-any.whl sample.py "$info"
  rm -r sample.py "$info"
}
run() { /usr/bin/python3 -m pip -qq install --user --no-index --no-compile ./*.whl; }
# A package with metadata counts as installed, and pip will not install it again.
check() {
  for site in home/lib/python*/site-packages; do
    [ ! -s "$site/sample-1.dist-info/METADATA" ] || counts_to "$site/sample.py" 3000
  done
}
