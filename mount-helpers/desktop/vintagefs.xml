<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-vintage-disk">
    <comment>Vintage floppy disk image</comment>
    <generic-icon name="media-floppy"/>
    <glob pattern="*.imd"/>
    <glob pattern="*.td0"/>
    <glob pattern="*.jv1"/>
    <glob pattern="*.jv3"/>
    <glob pattern="*.dmk"/>
    <glob pattern="*.hfe"/>
    <glob pattern="*.edsk"/>
    <glob pattern="*.cqm"/>
    <glob pattern="*.scp" weight="40"/>
    <glob pattern="*.dsk" weight="40"/>
    <magic priority="50">
      <match type="string" offset="0" value="IMD "/>
      <match type="string" offset="0" value="HXCPICFE"/>
      <match type="string" offset="0" value="HXCHFEV3"/>
    </magic>
  </mime-type>
</mime-info>
