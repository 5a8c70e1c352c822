/* The claim and the pins that keep guests out of the way of a change. */
#ifndef FUSE_TREE_HOLD_H
#define FUSE_TREE_HOLD_H

#include "fuse/daemon.h"

/* Takes the claim and a pin, and catches up. The path "" takes no pin. Calls nest. */
int hold_take(struct daemon *daemon, const char *path);
void hold_let_go(struct daemon *daemon, const char *path);
/* Makes a node's own hold match its state. To gain one, the caller must hold the path already. */
void hold_update(struct daemon *daemon, struct node *node);

#endif
