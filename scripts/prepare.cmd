@echo off
rem Makes .venv with the first Python 3.11 or later that it finds. Set PYTHON to choose one.
rem Usage: scripts\prepare [test, dev or download]
setlocal
if not defined PYTHON goto search
call :suits "%PYTHON%"
if not errorlevel 1 goto prepare
:search
set PYTHON=python
call :suits python
if not errorlevel 1 goto prepare
set PYTHON=py
call :suits py
if not errorlevel 1 goto prepare
echo Reelmend needs Python 3.11 or later, and none was found. 1>&2
exit /b 1

:prepare
"%PYTHON%" "%~dp0prepare.py" %*
exit /b %errorlevel%

:suits
%1 -c "import sys; sys.exit(min(sys.version_info[:2], (3, 11)) != (3, 11))" 2>nul
exit /b %errorlevel%
