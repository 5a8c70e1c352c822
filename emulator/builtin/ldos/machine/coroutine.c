#include "emulator/builtin/ldos/machine/coroutine.h"

#ifdef __GLIBC__

/* makecontext() passes only ints. */
union argument {
    struct coroutine *coroutine;
    int halves[2];
};

static void enter(int first, int second)
{
    struct coroutine *coroutine = (union argument){.halves = {first, second}}.coroutine;
    coroutine->body(coroutine->context);
    coroutine->live = false;
}

void coroutine_start(struct coroutine *coroutine, void (*body)(void *context), void *context)
{
    union argument argument = {.halves = {0, 0}};
    argument.coroutine = coroutine;
    coroutine->body = body;
    coroutine->context = context;
    coroutine->live = true;
    getcontext(&coroutine->inside);
    coroutine->inside.uc_stack =
        (stack_t){.ss_sp = coroutine->stack, .ss_size = sizeof coroutine->stack};
    coroutine->inside.uc_link = &coroutine->outside;
    makecontext(&coroutine->inside, (void (*)(void))enter, 2, argument.halves[0],
                argument.halves[1]);
}

void coroutine_resume(struct coroutine *coroutine)
{
    if (coroutine->live) {
        swapcontext(&coroutine->outside, &coroutine->inside);
    }
}

void coroutine_yield(struct coroutine *coroutine)
{
    swapcontext(&coroutine->inside, &coroutine->outside);
}

#else

/* musl has no makecontext(). A signal's handler gets onto the new stack and marks its place. */
#include <signal.h>

static struct coroutine *volatile starting;

static void enter(int number)
{
    (void)number;
    struct coroutine *volatile coroutine = starting;
    if (setjmp(coroutine->inside) != 0) {
        coroutine->body(coroutine->context);
        coroutine->live = false;
        longjmp(coroutine->outside, 1);
    }
}

void coroutine_start(struct coroutine *coroutine, void (*body)(void *context), void *context)
{
    coroutine->body = body;
    coroutine->context = context;
    coroutine->live = true;
    starting = coroutine;
    stack_t old_stack;
    struct sigaction old_action;
    sigset_t old_mask;
    sigset_t others;
    sigfillset(&others);
    sigdelset(&others, SIGUSR2);
    sigprocmask(SIG_SETMASK, &others, &old_mask);
    sigaltstack(&(stack_t){.ss_sp = coroutine->stack, .ss_size = sizeof coroutine->stack},
                &old_stack);
    sigaction(SIGUSR2, &(struct sigaction){.sa_handler = enter, .sa_flags = SA_ONSTACK},
              &old_action);
    raise(SIGUSR2);
    sigaction(SIGUSR2, &old_action, NULL);
    sigaltstack(&old_stack, NULL);
    sigprocmask(SIG_SETMASK, &old_mask, NULL);
}

void coroutine_resume(struct coroutine *coroutine)
{
    if (!coroutine->live) {
        return;
    }
    if (setjmp(coroutine->outside) == 0) {
        longjmp(coroutine->inside, 1);
    }
}

void coroutine_yield(struct coroutine *coroutine)
{
    if (setjmp(coroutine->inside) == 0) {
        longjmp(coroutine->outside, 1);
    }
}

#endif
