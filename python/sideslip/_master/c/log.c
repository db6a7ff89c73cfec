/* The FMUs' logger. It keeps the latest warnings and errors until Python takes them.

   The log belongs to the thread and the environment pointer is only a token, because some
   FMUs hand back another pointer than the one they were given. */

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "master.h"

#define LOG_LENGTH 16
#define MESSAGE_LENGTH 2000

typedef struct {
    void *token;
    int status;
    char text[MESSAGE_LENGTH];
} Message;

static _Thread_local struct {
    Message messages[LOG_LENGTH];
    size_t taken, written;
} log_;

static char *new_message(void *token, int status) {
    if (log_.written - log_.taken == LOG_LENGTH) log_.taken++;
    Message *message = &log_.messages[log_.written++ % LOG_LENGTH];
    message->token = token;
    message->status = status;
    return message->text;
}

static void log2_(void *token, const char *name, int status, const char *category,
                  const char *format, ...) {
    (void)name, (void)category;
    if (status == OK || !format) return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(new_message(token, status), MESSAGE_LENGTH, format, arguments);
    va_end(arguments);
}

EXPORT void master_log3(void *token, int status, const char *category, const char *message) {
    (void)category;
    if (status == OK || !message) return;
    snprintf(new_message(token, status), MESSAGE_LENGTH, "%s", message);
}

bool log_has_messages(void) { return log_.taken != log_.written; }

/* The oldest message that Python has not seen, or NULL. */
EXPORT const Message *master_take_message(void) {
    return log_.taken == log_.written ? NULL : &log_.messages[log_.taken++ % LOG_LENGTH];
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
