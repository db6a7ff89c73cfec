/* A sampled block that Python runs, through the `Runner` of loader.py. */

struct Behaviour {
    Clock clock;
    Python python;
    Object *runner;
};

/* Runs the loader in a namespace of its own, so that no two FMUs meet in sys.modules. */
static const char BOOTSTRAP[] =
    "lambda path, search_path, scope={'__name__': 'sideslip_loader'}:"
    " exec(__import__('pathlib').Path(__import__('os').fsdecode(path)).read_bytes(), scope)"
    " or scope['Runner'](path, search_path)";

#if SIDESLIP_FMI == 2
static int hex_digit(char c) {
    const char *digits = "0123456789abcdef", *found = c >= '0' ? strchr(digits, c | 32) : NULL;
    return found ? (int)(found - digits) : -1;
}

static void decode_percents(char *text) {
    for (const char *in = text; (*text = *in); text++, in++) {
        if (*in != '%' || hex_digit(in[1]) < 0 || hex_digit(in[2]) < 0) continue;
        *text = (char)(16 * hex_digit(in[1]) + hex_digit(in[2]));
        in += 2;
    }
}

/* Importers write file:/a, file:///a, file://localhost/a, file:///C:/a and file://server/a. */
static const char *strip_scheme(const char *uri) {
    if (strncmp(uri, "file:", 5) != 0) return uri;
    uri += 5;
    if (strncmp(uri, "//localhost/", 12) == 0) uri += 11;
    if (strncmp(uri, "///", 3) == 0) uri += 2;
    const char *drive = uri + strspn(uri, "/");
    return drive[0] && drive[1] == ':' ? drive : uri;
}
#endif

static bool find_loader(Instance *self, const char *resources, char *path) {
    if (!resources) return fail(self, "This FMU needs the location of its resources folder.");
#if SIDESLIP_FMI == 2
    resources = strip_scheme(resources);
    snprintf(path, PATH_SIZE, "%s/" LOADER, resources);
    decode_percents(path);
    if (file_exists(path)) return true;
    /* Some importers do not encode the path, so a percent sign may be just that. */
#endif
    snprintf(path, PATH_SIZE, "%s/" LOADER, resources);
    return file_exists(path) || fail(self, "The FMU's resources are not in '%s'.", resources);
}

static bool create_runner(Instance *self, const char *loader, const char *search_path) {
    const Python *python = &self->behaviour->python;
    const int lock = python->PyGILState_Ensure();
    Object *builtins = python->PyImport_ImportModule("builtins");
    Object *make =
        builtins ? python->PyObject_CallMethod(builtins, "eval", "s{}", BOOTSTRAP) : NULL;
    if (make)
        self->behaviour->runner =
            python->PyObject_CallMethod(make, "__call__", "yy", loader, search_path);
    python->PyErr_Clear();
    python->Py_DecRef(make);
    python->Py_DecRef(builtins);
    python->PyGILState_Release(lock);
    return self->behaviour->runner || fail(self, "Python cannot run '%s'.", loader);
}

static size_t behaviour_size(void) { return sizeof(Behaviour); }

static bool behaviour_create(Instance *self, const char *resources) {
    char loader[PATH_SIZE], *report = (char *)malloc(REPORT_SIZE);
    Installation found = {"", "", "", ""};
    const bool ok = (report || fail(self, "Out of memory.")) &&
                    find_loader(self, resources, loader) &&
                    connect_python(self, &self->behaviour->python, loader, report, &found) &&
                    create_runner(self, loader, found.search_path);
    free(report);
    return ok;
}

static Object *as_bytes(const Instance *self, size_t first, size_t end) {
    return self->behaviour->python.PyBytes_FromStringAndSize(
        (const char *)(self->values + first), (ptrdiff_t)((end - first) * sizeof(double)));
}

/* The runner answers with the bytes of `n` doubles, or with a string that says what failed. */
static bool read_answer(const Python *python, Object *answer, double *values, size_t n,
                        char *problem) {
    char *data;
    ptrdiff_t size;
    if (answer && python->PyBytes_AsStringAndSize(answer, &data, &size) == 0) {
        if ((size_t)size == n * sizeof(double)) {
            memcpy(values, data, (size_t)size);
            return true;
        }
        snprintf(problem, MESSAGE_SIZE, "Python returned %g values, not %lu.",
                 (double)size / sizeof(double), (unsigned long)n);
        return false;
    }
    python->PyErr_Clear();
    const char *text = answer ? python->PyUnicode_AsUTF8AndSize(answer, NULL) : NULL;
    snprintf(problem, MESSAGE_SIZE, "%s", text ? text : "Python was interrupted.");
    python->PyErr_Clear();
    return false;
}

static bool call_runner(Instance *self, const char *method, double time, size_t n_outputs) {
    const Python *python = &self->behaviour->python;
    char problem[MESSAGE_SIZE];
    const int lock = python->PyGILState_Ensure();
    Object *answer = python->PyObject_CallMethod(self->behaviour->runner, "call", "sdNN", method,
                                                 time, as_bytes(self, AT.inputs, AT.parameters),
                                                 as_bytes(self, AT.parameters, AT.states));
    const bool ok = read_answer(python, answer, self->values + AT.outputs, n_outputs, problem);
    python->Py_DecRef(answer);
    python->PyGILState_Release(lock);
    return ok || fail(self, "%s", problem);
}

static void behaviour_free(Instance *self) {
    const Python *python = &self->behaviour->python;
    /* A host that is itself Python may free its FMUs while it shuts down. */
    if (self->behaviour->runner && python->Py_IsInitialized()) {
        const int lock = python->PyGILState_Ensure();
        python->Py_DecRef(python->PyObject_CallMethod(self->behaviour->runner, "close", NULL));
        python->PyErr_Clear();
        python->Py_DecRef(self->behaviour->runner);
        python->PyGILState_Release(lock);
    }
}

static bool behaviour_reset(Instance *self) { return call_runner(self, "create", 0, 0); }

static bool behaviour_reach(Instance *self, Stage stage) {
    (void)self, (void)stage;
    return true;
}

static bool behaviour_begin(Instance *self) {
    self->behaviour->clock.started = false;
    return start_clock(self, &self->behaviour->clock, self->values[0]) &&
           reach(self, STAGE_INSPECTED);
}

static bool start_states(Instance *self) { return call_runner(self, "start", self->values[0], 0); }

static inline bool take_sample(Instance *self, double time) {
    return call_runner(self, "sample", time, AT.end - AT.outputs) && check_outputs(self, time);
}

static bool behaviour_step(Instance *self, double end) {
    return run_clock(self, &self->behaviour->clock, end);
}

/* The state of a Python object cannot be saved in general. */
static Memory behaviour_memory(Instance *self) {
    const Memory nothing = {self, 0};
    return nothing;
}

static bool behaviour_make_room(Instance *self, size_t size) {
    (void)self, (void)size;
    return false;
}
