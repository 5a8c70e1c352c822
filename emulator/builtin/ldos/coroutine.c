#include "emulator/builtin/ldos/coroutine.h"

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
