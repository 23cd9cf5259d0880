; Installs dist\Reelmend for one user, which needs no administrator: makensis -DVERSION=1.2.3 installer.nsi
Unicode true
ManifestDPIAware true
RequestExecutionLevel user
!include MUI2.nsh

!define ROOT "..\..\.."
!define WINDOW "$INSTDIR\reelmend-window.exe"
!define LISTING "Software\Microsoft\Windows\CurrentVersion\Uninstall\Reelmend"
!define MUI_ICON "${ROOT}\build\download\reelmend.ico"
!define MUI_FINISHPAGE_RUN "${WINDOW}"

Name "Reelmend ${VERSION}"
OutFile "${ROOT}\dist\Reelmend-${VERSION}-Windows-setup.exe"
; The folder is not for the user to choose, since its lib is removed whole.
InstallDir "$LOCALAPPDATA\Programs\Reelmend"

!insertmacro MUI_PAGE_LICENSE "..\texts\NOTICE.txt"
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; A program that runs cannot be written to. Its libraries must not be taken from under it.
!macro RefuseWhileRunning PROGRAM
    ${If} ${FileExists} "${PROGRAM}"
        ClearErrors
        FileOpen $0 "${PROGRAM}" a
        ${If} ${Errors}
            MessageBox MB_ICONSTOP "Close Reelmend, then try again." /SD IDOK
            Abort
        ${EndIf}
        FileClose $0
    ${EndIf}
!macroend

!macro RemoveProgram
    !insertmacro RefuseWhileRunning "${WINDOW}"
    !insertmacro RefuseWhileRunning "$INSTDIR\reelmend.exe"
    RMDir /r "$INSTDIR\lib"
    Delete "$INSTDIR\reelmend.exe"
    Delete "${WINDOW}"
!macroend

!macro TellExplorer
    System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
!macroend

Section
    !insertmacro RemoveProgram
    SetOutPath "$INSTDIR"
    File /r "${ROOT}\dist\Reelmend\*"
    WriteUninstaller "$INSTDIR\uninstall.exe"
    CreateShortcut "$SMPROGRAMS\Reelmend.lnk" "${WINDOW}"
    WriteRegStr HKCU "Software\Classes\.reelmend" "" "Reelmend.Project"
    WriteRegStr HKCU "Software\Classes\Reelmend.Project" "" "Reelmend project"
    WriteRegStr HKCU "Software\Classes\Reelmend.Project\DefaultIcon" "" "${WINDOW},0"
    WriteRegStr HKCU "Software\Classes\Reelmend.Project\shell\open\command" "" '"${WINDOW}" "%1"'
    WriteRegStr HKCU "${LISTING}" "DisplayName" "Reelmend"
    WriteRegStr HKCU "${LISTING}" "DisplayVersion" "${VERSION}"
    WriteRegStr HKCU "${LISTING}" "DisplayIcon" "${WINDOW}"
    WriteRegStr HKCU "${LISTING}" "UninstallString" '"$INSTDIR\uninstall.exe"'
    !insertmacro TellExplorer
SectionEnd

Section Uninstall
    !insertmacro RemoveProgram
    Delete "$INSTDIR\uninstall.exe"
    RMDir "$INSTDIR"
    Delete "$SMPROGRAMS\Reelmend.lnk"
    DeleteRegKey HKCU "Software\Classes\.reelmend"
    DeleteRegKey HKCU "Software\Classes\Reelmend.Project"
    DeleteRegKey HKCU "${LISTING}"
    !insertmacro TellExplorer
SectionEnd
