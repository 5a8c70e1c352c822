/* A function with a stack of its own, which can be left in the middle and taken up again. */
#ifndef EMULATOR_BUILTIN_LDOS_MACHINE_COROUTINE_H
#define EMULATOR_BUILTIN_LDOS_MACHINE_COROUTINE_H

#include <setjmp.h>
#include <stdbool.h>
#include <ucontext.h>

enum { COROUTINE_STACK_BYTES = 1024 * 1024 };

/* A zeroed struct is one that has ended. It must not move while it is live. */
struct coroutine {
    void (*body)(void *context);
    void *context;
    bool live;
#ifdef __GLIBC__
    ucontext_t inside, outside;
#else
    jmp_buf inside, outside;
#endif
    char stack[COROUTINE_STACK_BYTES];
};

/* The body begins at the first resume. */
void coroutine_start(struct coroutine *coroutine, void (*body)(void *context), void *context);
/* Returns when the body yields or ends. */
void coroutine_resume(struct coroutine *coroutine);
void coroutine_yield(struct coroutine *coroutine);

#endif
