/* Where the system's libfuse has a 32-bit time_t, its struct stat is not ours and cannot hold a
 * date past 2038. These stand in for each call that passes one, and speak the kernel's protocol,
 * which has 64 bits everywhere. Only libfuse.h includes this. */
#ifndef FUSE_SESSION_WIDE_TIME_H
#define FUSE_SESSION_WIDE_TIME_H

int wide_reply_attr(fuse_req_t request, const struct stat *status, double timeout);
int wide_reply_entry(fuse_req_t request, const struct fuse_entry_param *entry);
int wide_reply_create(fuse_req_t request, const struct fuse_entry_param *entry,
                      const struct fuse_file_info *file);
size_t wide_add_direntry(char *out, size_t room, const char *name, const struct stat *status,
                         off_t next);
size_t wide_add_direntry_plus(char *out, size_t room, const char *name,
                              const struct fuse_entry_param *entry, off_t next);
void wide_process_buf(struct fuse_session *session, const struct fuse_buf *request);
struct stat libfuse_wanted_attributes(const struct stat *given);

#define fuse_reply_attr wide_reply_attr
#define fuse_reply_entry wide_reply_entry
#define fuse_reply_create wide_reply_create
#define fuse_add_direntry(request, ...) wide_add_direntry(__VA_ARGS__)
#define fuse_add_direntry_plus(request, ...) wide_add_direntry_plus(__VA_ARGS__)
#define fuse_session_process_buf(...) wide_process_buf(__VA_ARGS__)

#endif
