"""Locks, permissions and processes on Windows, where Python's own calls tell too little."""

import sys

if sys.platform == "win32":
    import _winapi
    import ctypes
    import msvcrt
    from ctypes.wintypes import DWORD, HANDLE, LPCWSTR, LPVOID

    _ACCESS_DENIED, _WRITE_PROTECTED, _LOCK_VIOLATION, _NO_SUCH_PROCESS = 5, 19, 33, 87
    # For a directory, this is the right to add a file.
    _WRITE_DATA = 2
    _SHARE_ALL, _OPEN_EXISTING, _EVEN_A_DIRECTORY = 7, 3, 0x02000000
    _INVALID_HANDLE = HANDLE(-1).value
    # Windows bars others from reading a locked byte, so locks lie 2^60 bytes into a file.
    _FAR_OFFSET_HIGH = 1 << 28

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.LockFile.argtypes = _kernel.UnlockFile.argtypes = HANDLE, DWORD, DWORD, DWORD, DWORD
    _kernel.CreateFileW.argtypes = LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE
    _kernel.CreateFileW.restype = HANDLE

    def try_lock(descriptor: int, number: int = 0) -> bool:
        """Take one of a file's locks, which are independent. Number 0 is the writer's."""
        if _kernel.LockFile(msvcrt.get_osfhandle(descriptor), number, _FAR_OFFSET_HIGH, 1, 0):
            return True
        if ctypes.get_last_error() != _LOCK_VIOLATION:
            raise ctypes.WinError(ctypes.get_last_error())
        return False

    def unlock(descriptor: int, number: int = 0) -> None:
        """Free a lock, if this descriptor holds it."""
        _kernel.UnlockFile(msvcrt.get_osfhandle(descriptor), number, _FAR_OFFSET_HIGH, 1, 0)

    def has_ended(process: int) -> bool:
        """Ask after a process. Here `os.kill` has no signal that only asks."""
        try:
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, process)
        except OSError as error:
            return error.winerror == _NO_SUCH_PROCESS
        try:
            return _winapi.WaitForSingleObject(handle, 0) == _winapi.WAIT_OBJECT_0
        finally:
            _winapi.CloseHandle(handle)

    def denies_writing(path: str) -> bool:
        """Consult the access control list and the volume, which `os.access` does not."""
        how = _WRITE_DATA, _SHARE_ALL, None, _OPEN_EXISTING, _EVEN_A_DIRECTORY, None
        handle = _kernel.CreateFileW(path, *how)
        if handle == _INVALID_HANDLE:
            return ctypes.get_last_error() in (_ACCESS_DENIED, _WRITE_PROTECTED)
        _winapi.CloseHandle(handle)
        return False
