/* What hosting Python needs from Linux and macOS. Text is in the file system's encoding. */

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#if defined __APPLE__
#include <crt_externs.h>
#define ENVIRONMENT (*_NSGetEnviron())
#else
extern char **environ;
#define ENVIRONMENT environ
#endif

#define lock_stream flockfile
#define unlock_stream funlockfile

static bool file_exists(const char *path) { return access(path, R_OK) == 0; }

static bool read_variable(const char *name, char *value, size_t size) {
    const char *found = getenv(name);
    return found && *found && snprintf(value, size, "%s", found) > 0;
}

/* Runs `program script` with no shell between, and keeps the start of what it prints. */
static void read_output(const char *program, const char *script, char *output, size_t size) {
    char *const arguments[] = {(char *)program, (char *)script, NULL};
    int ends[2];
    size_t length = 0;
    pid_t child;
    posix_spawn_file_actions_t actions;
    output[0] = '\0';
    if (pipe(ends)) return;
    fcntl(ends[0], F_SETFD, FD_CLOEXEC);
    fcntl(ends[1], F_SETFD, FD_CLOEXEC);
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    const bool started = !posix_spawnp(&child, program, &actions, NULL, arguments, ENVIRONMENT);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    for (ssize_t n = started; n > 0 || (n < 0 && errno == EINTR);)
        if ((n = read(ends[0], output + length, size - 1 - length)) > 0) length += (size_t)n;
    output[length] = '\0';
    close(ends[0]);
    while (started && waitpid(child, NULL, 0) < 0 && errno == EINTR) continue;
}

static void *find_symbol(void *library, const char *name) { return dlsym(library, name); }

/* The program's own handle sees every library that was loaded with global symbols. */
static void *loaded_python(void) {
    void *program = dlopen(NULL, RTLD_NOW);
    return program && dlsym(program, "Py_IsInitialized") ? program : NULL;
}

/* Global, because extension modules look for Python's symbols in the process. */
static void *load_library(const char *path) { return dlopen(path, RTLD_NOW | RTLD_GLOBAL); }

static wchar_t *widen_for_python(void *library, const char *text) {
    wchar_t *(*decode)(const char *, size_t *);
    void *symbol = dlsym(library, "Py_DecodeLocale");
    memcpy(&decode, &symbol, sizeof symbol);
    return symbol ? decode(text, NULL) : NULL;
}
