@echo off
rem Sets up what is missing, then opens the workstation. Arguments go to `reelmend`.
call "%~dp0prepare.cmd"
if errorlevel 1 exit /b 1
"%~dp0..\.venv\Scripts\reelmend.exe" %*
exit /b %errorlevel%
