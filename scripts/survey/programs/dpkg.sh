# shellcheck shell=sh
version() { dpkg-query -Wf '${Version}' dpkg; }
# Container images often turn its syncs off, with force-unsafe-io.
manage() { dpkg --root="$PWD/root" --refuse-unsafe-io --force-not-root --force-bad-path --log=/dev/null "$@" >&2; }
# Version N of the package has a file that counts to 1000 N.
prepare() {
  mkdir -p root/var/lib/dpkg/updates root/var/lib/dpkg/info tree/DEBIAN tree/opt
  : >root/var/lib/dpkg/status
  for n in 1 2; do
    printf '%s\n' 'Package: sample' "Version: $n" 'Architecture: all' 'Maintainer: test' \
      'Description: sample' >tree/DEBIAN/control
    seq "${n}000" >tree/opt/data
    dpkg-deb -Znone -b tree "$n.deb"
  done
  rm -r tree
  manage -i 1.deb
}
run() { manage -i 2.deb; echo 2; }
check() {
  state=$(dpkg-query --admindir=root/var/lib/dpkg -Wf '${db:Status-Status} ${Version}' sample)
  [ "$(promised)" = 0 ] || [ "$state" = 'installed 2' ]
  case $state in
  installed*) counts_to root/opt/data "${state#* }000" ;;
  *) counts_to root/opt/data 1000 || counts_to root/opt/data 2000 ;;
  esac
}
