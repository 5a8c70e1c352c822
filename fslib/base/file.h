/* Reading and writing a descriptor until all is done. */
#ifndef FSLIB_BASE_FILE_H
#define FSLIB_BASE_FILE_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#include "fslib/base/buffer.h"

/* In place of an offset: wherever the descriptor stands, which suits a pipe too. */
#define FILE_POSITION ((off_t)(-1))

/* Returns 0 or a negative errno, after which a part may have been written. */
int file_write_all(int fd, off_t offset, const void *data, size_t size);
/* Likewise for the buffer's bytes from start on. */
int file_write_buffer(int fd, off_t offset, const struct buffer *buffer, size_t start);
/* Replaces the buffer's content with up to size bytes; fewer if the file ends first. */
int file_read(int fd, off_t offset, size_t size, struct buffer *content);
/* Appends all up to the file's end. -EFBIG once the buffer holds more than most bytes. */
int file_read_rest(int fd, off_t offset, size_t most, struct buffer *content);
/* The start of a small file, such as one in /proc, as a string. False if there is none. */
bool file_read_text(int folder, const char *path, char *text, size_t capacity);
/* A path that reaches the descriptor's file even after a move, or under a mount. */
void file_path_through(int fd, const char *name, char *path, size_t size);
/* Closes it unless it is negative, and leaves -1. */
void file_close(int *fd);

#endif
