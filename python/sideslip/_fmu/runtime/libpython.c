/* Finding Python at run time. Only its stable ABI is used, so any version from 3.10 on will do.
 * It is never finalised: NumPy and many other packages do not survive that. */

#define PATH_SIZE 4096
#define REPORT_SIZE 65536
#define LOADER "sideslip_loader.py"

#if defined _WIN32
#include "system_windows.c"
#else
#include "system_posix.c"
#endif

typedef struct Object Object;

/* X(result, name, parameters) */
#define PYTHON_FUNCTIONS(X)                                                                        \
    X(int, Py_IsInitialized, (void))                                                               \
    X(void, Py_InitializeEx, (int))                                                                \
    X(void, Py_SetProgramName, (const wchar_t *))                                                  \
    X(void, Py_SetPythonHome, (const wchar_t *))                                                   \
    X(void *, PyEval_SaveThread, (void))                                                           \
    X(int, PyGILState_Ensure, (void))                                                              \
    X(void, PyGILState_Release, (int))                                                             \
    X(Object *, PyImport_ImportModule, (const char *))                                             \
    X(Object *, PyObject_CallMethod, (Object *, const char *, const char *, ...))                  \
    X(Object *, PyBytes_FromStringAndSize, (const char *, ptrdiff_t))                              \
    X(int, PyBytes_AsStringAndSize, (Object *, char **, ptrdiff_t *))                              \
    X(const char *, PyUnicode_AsUTF8AndSize, (Object *, ptrdiff_t *))                              \
    X(void, PyErr_Clear, (void))                                                                   \
    X(void, Py_DecRef, (Object *))

#define DECLARE(result, name, parameters) result(*name) parameters;
typedef struct {
    PYTHON_FUNCTIONS(DECLARE)
} Python;

/* The lines that the loader prints when it runs as a script. */
typedef struct {
    const char *library, *home, *executable, *search_path;
} Installation;

static bool bind_symbol(Instance *self, void *library, const char *name, void *pointer) {
    void *symbol = find_symbol(library, name);
    memcpy(pointer, &symbol, sizeof symbol);
    return symbol ||
           fail(self, "This FMU needs Python 3.11 or later; the one found lacks %s.", name);
}

static bool bind_python(Instance *self, Python *python, void *library) {
#define BIND(result, name, parameters) &&bind_symbol(self, library, #name, &python->name)
    return true PYTHON_FUNCTIONS(BIND);
}

static bool ask_interpreter(const char *program, const char *loader, char *report,
                            Installation *found) {
    const char **lines[] = {&found->library, &found->home, &found->executable, &found->search_path};
    read_output(program, loader, report, REPORT_SIZE);
    /* Start-up scripts may have printed something before the mark. */
    char *line = strstr(report, "<sideslip>\n");
    for (size_t i = 0; line && i <= 4; i++) {
        if (i) *lines[i - 1] = line;
        if ((line = strchr(line, '\n'))) *line++ = '\0';
    }
    return line != NULL;
}

static bool find_installation(Instance *self, const char *loader, char *report,
                              Installation *found) {
    char chosen[PATH_SIZE];
    if (read_variable("SIDESLIP_PYTHON", chosen, sizeof chosen))
        return ask_interpreter(chosen, loader, report, found) ||
               fail(self,
                    "SIDESLIP_PYTHON is '%s', which does not run as Python 3.11 or later. "
                    "Set it to the path of a Python executable.",
                    chosen);
    const char *const programs[] = {MODEL.python, "python3", "python"};
    for (size_t i = 0; i < sizeof programs / sizeof *programs; i++)
        if (ask_interpreter(programs[i], loader, report, found)) return true;
    return fail(self,
                "This FMU needs Python 3.11 or later, and found none at '%s' or on the PATH. "
                "Set SIDESLIP_PYTHON to the path of a Python executable.",
                MODEL.python);
}

static bool start_python(Instance *self, Python *python, const Installation *found) {
    if (!*found->library)
        return fail(self,
                    "The Python at '%s' has no shared library. Install its libpython, or set "
                    "SIDESLIP_PYTHON to another Python.",
                    found->executable);
    void *other = loaded_python(), *library = load_library(found->library);
    if (!library) return fail(self, "Python's library '%s' cannot be loaded.", found->library);
    if (other && find_symbol(other, "Py_DecRef") != find_symbol(library, "Py_DecRef"))
        return fail(self,
                    "This process has loaded another Python than '%s'. Set SIDESLIP_PYTHON "
                    "to the executable of that one.",
                    found->executable);
    if (!bind_python(self, python, library)) return false;
    if (python->Py_IsInitialized()) return true;
    int *utf8_mode = (int *)find_symbol(library, "Py_UTF8Mode");
    if (utf8_mode) *utf8_mode = 1;
    /* Python may keep these two strings for as long as it lives. */
    python->Py_SetPythonHome(widen_for_python(library, found->home));
    python->Py_SetProgramName(widen_for_python(library, found->executable));
    python->Py_InitializeEx(0); /* 0: leave the host's signal handlers alone */
    python->PyEval_SaveThread();
    return true;
}

/* Joins the Python that runs in this process, or starts one. In that case `found` describes it,
 * pointing into `report`. */
static bool connect_python(Instance *self, Python *python, const char *loader, char *report,
                           Installation *found) {
    /* Two FMUs may get here at once, and the lock of a standard stream is one that they share. */
    lock_stream(stderr);
    void *library = loaded_python();
    bool ok = !library || bind_python(self, python, library);
    if (ok && !(library && python->Py_IsInitialized()))
        ok = find_installation(self, loader, report, found) && start_python(self, python, found);
    unlock_stream(stderr);
    return ok;
}
