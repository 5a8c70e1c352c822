/* Between the bytes that the host sees and those that the disk stores. */
#ifndef FUSE_VIEW_CONVERSION_H
#define FUSE_VIEW_CONVERSION_H

#include "fuse/daemon.h"

/* Whether content of this form is converted on its way to that path. */
bool conversion_applies(const struct daemon *daemon, const char *path, enum form form);
/* Both return 1 and bytes that the caller frees, or 0 if the content passes as it is. */
int conversion_to_disk(const struct daemon *daemon, const char *path, enum form form,
                       const struct buffer *content, struct buffer *data);
int conversion_to_host(const struct daemon *daemon, const char *path, const struct buffer *data,
                       struct buffer *content, enum form *form);

#endif
