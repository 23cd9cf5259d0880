@echo off
rem Sets up what is missing, then runs the tests on every core. Arguments go to pytest.
setlocal
cd /d "%~dp0.."
call scripts\prepare.cmd test
if errorlevel 1 exit /b 1
set OMP_NUM_THREADS=1
set OPENBLAS_NUM_THREADS=1
set OPENCV_FOR_THREADS_NUM=1
.venv\Scripts\python.exe -m pytest --numprocesses auto --maxprocesses 8 --dist loadfile %*
exit /b %errorlevel%
