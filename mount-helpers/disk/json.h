/* JSON on standard output. A key is NULL inside an array, and for the outermost value. */
#ifndef MOUNT_HELPERS_DISK_JSON_H
#define MOUNT_HELPERS_DISK_JSON_H

#include <stdbool.h>
#include <stdint.h>

/* Starts zeroed. */
struct json {
    unsigned depth;
    bool after_value;
};

void json_open(struct json *json, const char *key, char bracket);
void json_close(struct json *json, char bracket);
void json_string(struct json *json, const char *key, const char *value); /* NULL gives null */
void json_number(struct json *json, const char *key, int64_t value);
void json_boolean(struct json *json, const char *key, bool value);

#endif
