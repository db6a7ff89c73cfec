/* What hosting Python needs from Windows. Text is UTF-8. */

#define WIN32_LEAN_AND_MEAN
#include <windows.h>

#define lock_stream _lock_file
#define unlock_stream _unlock_file

static wchar_t *widen(const char *text) {
    const int length = MultiByteToWideChar(CP_UTF8, 0, text, -1, NULL, 0);
    wchar_t *wide = (wchar_t *)calloc((size_t)length + 1, sizeof *wide);
    if (wide) MultiByteToWideChar(CP_UTF8, 0, text, -1, wide, length);
    return wide;
}

static bool file_exists(const char *path) {
    wchar_t *wide = widen(path);
    const bool exists = wide && GetFileAttributesW(wide) != INVALID_FILE_ATTRIBUTES;
    free(wide);
    return exists;
}

static bool read_variable(const char *name, char *value, size_t size) {
    wchar_t *wide = widen(name), found[PATH_SIZE];
    const DWORD length = wide ? GetEnvironmentVariableW(wide, found, PATH_SIZE) : 0;
    free(wide);
    return length && length < PATH_SIZE &&
           WideCharToMultiByte(CP_UTF8, 0, found, -1, value, (int)size, NULL, NULL);
}

/* Runs `program script` with no shell between, and keeps the start of what it prints. */
static void read_output(const char *program, const char *script, char *output, size_t size) {
    SECURITY_ATTRIBUTES inherited = {sizeof inherited, NULL, TRUE};
    STARTUPINFOW start = {.cb = sizeof start, .dwFlags = STARTF_USESTDHANDLES};
    PROCESS_INFORMATION child;
    HANDLE source;
    DWORD length = 0, n;
    output[0] = '\0';
    if (!CreatePipe(&source, &start.hStdOutput, &inherited, 0)) return;
    SetHandleInformation(source, HANDLE_FLAG_INHERIT, 0);
    snprintf(output, size, "\"%s\" \"%s\"", program, script);
    wchar_t *command = widen(output);
    const bool started = command && CreateProcessW(NULL, command, NULL, NULL, TRUE,
                                                   CREATE_NO_WINDOW, NULL, NULL, &start, &child);
    free(command);
    CloseHandle(start.hStdOutput);
    while (started && ReadFile(source, output + length, (DWORD)size - 1 - length, &n, NULL) && n)
        length += n;
    output[length] = '\0';
    CloseHandle(source);
    if (!started) return;
    CloseHandle(child.hThread);
    CloseHandle(child.hProcess);
}

static void *find_symbol(void *library, const char *name) {
    return (void *)GetProcAddress((HMODULE)library, name);
}

static void *loaded_python(void) {
    for (int minor = 40; minor >= 8; minor--) {
        char name[32];
        snprintf(name, sizeof name, "python3%d.dll", minor);
        const HMODULE library = GetModuleHandleA(name);
        if (library) return library;
    }
    return NULL;
}

static void *load_library(const char *path) {
    wchar_t *wide = widen(path);
    void *library = wide ? LoadLibraryExW(wide, NULL, LOAD_WITH_ALTERED_SEARCH_PATH) : NULL;
    free(wide);
    return library;
}

static wchar_t *widen_for_python(void *library, const char *text) {
    (void)library;
    return widen(text);
}
