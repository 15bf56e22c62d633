SDBOX=@SDBOX@
[ -x "$SDBOX" ] || SDBOX=sdbox
SDBOX_TOOLS="systemd-cryptsetup systemd-pcrextend"
SDBOX_OPTIONS=
if [ -r /etc/default/sdbox ]; then . /etc/default/sdbox; fi
