<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-reelmend-project">
    <comment>Reelmend project</comment>
    <sub-class-of type="application/json"/>
    <icon name="reelmend"/>
    <glob pattern="*.reelmend"/>
  </mime-type>
</mime-info>
