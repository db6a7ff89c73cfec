/* The FMUs' logger. It keeps their messages until Python takes them.

   The log belongs to the thread and the environment pointer is only a token, because some
   FMUs hand back another pointer than the one they were given. */

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "master.h"

#define LOG_LENGTH 8
#define MESSAGE_LENGTH 2000

typedef struct {
    void *token;
    int status;
    char text[MESSAGE_LENGTH];
} Message;

typedef struct {
    Message messages[LOG_LENGTH];
    size_t taken, written;
} Queue;

/* Apart, so that no flood of one kind pushes out another. Notes have the status OK. */
static _Thread_local Queue notes, warnings, errors;

/* Of many warnings or errors the first half stays, since the cause precedes its consequences. */
static Message *new_message(int status) {
    Queue *queue = status == OK ? &notes : status == WARNING ? &warnings : &errors;
    if (queue->written - queue->taken == LOG_LENGTH) {
        for (size_t i = queue->taken + (status == OK ? 0 : LOG_LENGTH / 2); i > queue->taken; i--)
            queue->messages[i % LOG_LENGTH] = queue->messages[(i - 1) % LOG_LENGTH];
        queue->taken++;
    }
    return &queue->messages[queue->written++ % LOG_LENGTH];
}

/* A long text loses its middle: a traceback ends with the cause. */
static void store(void *token, int status, const char *text) {
    Message *message = new_message(status);
    message->token = token;
    message->status = status;
    const size_t length = strlen(text), half = MESSAGE_LENGTH / 2 - 4;
    if (length < MESSAGE_LENGTH)
        memcpy(message->text, text, length + 1);
    else
        snprintf(message->text, MESSAGE_LENGTH, "%.*s ... %s", (int)half, text,
                 text + length - half);
}

/* A trace of the FMI calls is frequent, and explains nothing. */
static bool is_trace(int status, const char *category, const char *text) {
    if (status != OK) return false;
    if (category && strstr(category, "Call")) return true;
    return !strncmp(text, "fmi", 3) && text[3] &&
           (!strncmp(text + 4, "Get", 3) || !strncmp(text + 4, "Set", 3));
}

static void log2_(void *token, const char *name, int status, const char *category,
                  const char *format, ...) {
    (void)name;
    if (!format || is_trace(status, category, format)) return;
    char text[MESSAGE_LENGTH] = "";
    va_list arguments, again;
    va_start(arguments, format);
    va_copy(again, arguments);
    const int length = vsnprintf(text, sizeof text, format, arguments);
    char *whole = length >= MESSAGE_LENGTH ? malloc((size_t)length + 1) : NULL;
    if (whole) vsnprintf(whole, (size_t)length + 1, format, again);
    store(token, status, whole ? whole : length < 0 ? format : text);
    free(whole);
    va_end(again);
    va_end(arguments);
}

EXPORT void master_log3(void *token, int status, const char *category, const char *message) {
    if (message && !is_trace(status, category, message)) store(token, status, message);
}

bool log_has_messages(void) {
    return warnings.taken != warnings.written || errors.taken != errors.written;
}

/* The oldest note, or else warning or error, that Python has not seen. NULL if there is none. */
EXPORT const Message *master_take_message(int note) {
    Queue *queue = note ? &notes : warnings.taken != warnings.written ? &warnings : &errors;
    return queue->taken == queue->written ? NULL : &queue->messages[queue->taken++ % LOG_LENGTH];
}

typedef struct {
    void (*logger)(void *, const char *, int, const char *, const char *, ...);
    void *(*allocate)(size_t, size_t);
    void (*release)(void *);
    Function step_finished;
    void *token;
} Callbacks2;

/* Fill in an fmi2CallbackFunctions. */
EXPORT void master_callbacks2(Callbacks2 *callbacks, void *token) {
    *callbacks = (Callbacks2){log2_, calloc, free, NULL, token};
}
