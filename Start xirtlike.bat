@echo off
rem Double-click on Windows. The first start installs xirtlike, with Python if need be, into the
rem user's own folders, and needs no administrator. Any arguments go to `xirtlike app`.
setlocal
title xirtlike
rem Unlike cd, pushd also reaches a folder on a network share.
pushd "%~dp0"
rem A short path, since TensorFlow's files would otherwise pass the limit of 260 characters.
set "PLACE=%LOCALAPPDATA%\xirtlike"
set "PYTHON=%PLACE%\env\Scripts\python.exe"
set "PATH=%PLACE%\uv;%PATH%"
if not exist pyproject.toml goto not_unpacked
if not exist "%SystemRoot%\System32\msvcp140_1.dll" goto no_runtime

rem It is installed again if this folder has moved, or asks for other libraries.
if not exist "%PLACE%" mkdir "%PLACE%"
cd >"%PLACE%\wanted.txt"
type pyproject.toml >>"%PLACE%\wanted.txt"
if not exist "%PYTHON%" goto install
fc /b "%PLACE%\wanted.txt" "%PLACE%\installed.txt" >nul 2>nul
if %errorlevel% equ 0 goto start

:install
echo Installing xirtlike. This takes a few minutes, and only happens once.
where uv >nul 2>nul
if %errorlevel% equ 0 goto has_uv
set "UV_UNMANAGED_INSTALL=%PLACE%\uv"
powershell -NoProfile -ExecutionPolicy Bypass -Command "irm https://astral.sh/uv/install.ps1 | iex"
if %errorlevel% neq 0 goto failed

:has_uv
if exist "%PLACE%\installed.txt" del "%PLACE%\installed.txt"
if exist "%PLACE%\env" rmdir /s /q "%PLACE%\env"
rem A Python of uv's own, for x64: TensorFlow has no build for Windows on Arm, which can run this one.
uv venv --python cpython-3.12-windows-x86_64-none "%PLACE%\env"
if %errorlevel% neq 0 goto failed
uv pip install --python "%PYTHON%" --compile-bytecode --editable ".[structure]"
if %errorlevel% neq 0 goto failed
copy /y "%PLACE%\wanted.txt" "%PLACE%\installed.txt" >nul

:start
"%PYTHON%" -m xirtlike app %*
if %errorlevel% neq 0 goto failed
exit /b 0

:not_unpacked
echo Unpack the whole ZIP file first, and start this file from the unpacked folder.
goto failed

:no_runtime
echo TensorFlow needs Microsoft's Visual C++ runtime. Install it from this address, then start again:
echo https://aka.ms/vs/17/release/vc_redist.x64.exe

:failed
echo.
echo xirtlike could not start; see the message above.
pause
exit /b 1
