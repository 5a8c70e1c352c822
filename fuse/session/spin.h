/* Waking a sleeping core can cost more than a request does, above all in a virtual machine. So
 * while requests come in a stream, the daemon stays awake for a moment after each. */
#ifndef FUSE_SESSION_SPIN_H
#define FUSE_SESSION_SPIN_H

#include <poll.h>
#include <stdbool.h>

struct spin {
    bool is_useful;   /* the caller can run meanwhile, on another core */
    unsigned penalty; /* waits with no spin that the next vain spin will cost */
    unsigned rest;    /* such waits that are still to come */
};

struct spin spin_start(void);
/* As poll(). */
int spin_poll(struct spin *spin, struct pollfd *sources, nfds_t count, int timeout);

#endif
