#include "conf/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_LINKS = 40 };

void file_folder(const char *path, char folder[PATH_MAX])
{
    const char *slash = strrchr(path, '/');
    snprintf(folder, PATH_MAX, "%.*s", slash && slash != path ? (int)(slash - path) : 1, slash ? path : ".");
}

bool file_join(const char *folder, const char *name, char path[PATH_MAX])
{
    bool alone = *name == '/' || strcmp(folder, ".") == 0;
    if (snprintf(path, PATH_MAX, "%s%s%s", alone ? "" : folder, alone ? "" : "/", name) < PATH_MAX)
        return true;
    errno = ENAMETOOLONG;
    return false;
}

bool file_is_same(const char *a, const char *b)
{
    struct stat x, y;
    return stat(a, &x) == 0 && stat(b, &y) == 0 && S_ISREG(x.st_mode) && x.st_dev == y.st_dev &&
           x.st_ino == y.st_ino;
}

/* The helpers below fail with errno set. */

static bool follow_links(char path[PATH_MAX])
{
    for (int i = 0; i < MAX_LINKS; i++) {
        char target[PATH_MAX], folder[PATH_MAX];
        ssize_t length = readlink(path, target, sizeof target - 1);
        if (length < 0)
            return true;
        target[length] = '\0';
        file_folder(path, folder);
        if (!file_join(folder, target, path))
            return false;
    }
    errno = ELOOP;
    return false;
}

/* A name that no other thread or process is using. One left by a dead process with our id is removed. */
static void pick_temp_name(const char *path, char temp[FILE_TEMP_SIZE])
{
    static atomic_uint counter;
    char folder[PATH_MAX];
    file_folder(path, folder);
    snprintf(temp, FILE_TEMP_SIZE, "%s/.saving-%d-%u", folder, (int)getpid(), counter++);
    unlink(temp);
}

/* A file with no name leaves nothing behind if we are killed. Not every file system has them. */
static int open_temp(struct file_draft *draft)
{
    char folder[PATH_MAX];
    file_folder(draft->path, folder);
    pick_temp_name(draft->path, draft->temp);
    int fd = access("/proc/self/fd", X_OK) == 0 ? open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0666) : -1;
    draft->unnamed = fd >= 0;
    return fd >= 0 ? fd : open(draft->temp, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
}

static int open_draft(struct file_draft *draft, const char *path)
{
    struct stat old;
    bool exists = stat(path, &old) == 0;
    if (!file_join(".", path, draft->path))
        return -1;
    draft->direct = exists && !S_ISREG(old.st_mode);
    if (draft->direct)
        return open(path, O_WRONLY | O_CLOEXEC);
    int fd = follow_links(draft->path) ? open_temp(draft) : -1;
    if (fd >= 0 && exists) {
        /* Only root may keep another's ownership, and some file systems have neither owners nor modes. */
        bool same_owner = fchown(fd, old.st_uid, old.st_gid) == 0;
        fchmod(fd, old.st_mode & (same_owner ? 07777U : 0777U));
    }
    return fd;
}

bool file_begin(struct file_draft *draft, const char *path, struct error *err)
{
    *draft = (struct file_draft){ 0 };
    int fd = open_draft(draft, path);
    draft->stream = fd >= 0 ? fdopen(fd, "w") : NULL;
    if (draft->stream)
        return true;
    error_write(err, "cannot write %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
    file_abandon(draft);
    return false;
}

void file_abandon(struct file_draft *draft)
{
    if (draft->stream)
        fclose(draft->stream);
    draft->stream = NULL;
    if (*draft->temp)
        unlink(draft->temp);
}

static bool flush_to_disk(FILE *stream, bool sync)
{
    int earlier = errno ? errno : EIO;
    if (fflush(stream) != 0)
        return false;
    errno = earlier;
    return !ferror(stream) && (!sync || fsync(fileno(stream)) == 0);
}

static bool copy_file(const char *from_path, const char *to_path)
{
    FILE *from = fopen(from_path, "rbe"), *to = from ? fopen(to_path, "wbxe") : NULL;
    for (int c = to ? getc(from) : EOF; c != EOF; c = getc(from))
        putc(c, to);
    bool ok = to && !ferror(from) && flush_to_disk(to, true);
    int cause = errno;
    if (to)
        fclose(to);
    if (from)
        fclose(from);
    errno = cause;
    return ok;
}

/* By a second name, or by a copy on FAT, so that there is no moment at which `path` is missing. */
static bool keep_previous(const char *path)
{
    char temp[FILE_TEMP_SIZE], kept[FILE_TEMP_SIZE];
    if (access(path, F_OK) != 0)
        return true;
    pick_temp_name(path, temp);
    snprintf(kept, sizeof kept, "%s.bak", path);
    bool ok = (link(path, temp) == 0 || copy_file(path, temp)) && rename(temp, kept) == 0;
    int cause = errno;
    unlink(temp);
    errno = cause;
    return ok;
}

static bool give_name(const struct file_draft *draft)
{
    char self[40];
    snprintf(self, sizeof self, "/proc/self/fd/%d", fileno(draft->stream));
    return !draft->unnamed || linkat(AT_FDCWD, self, AT_FDCWD, draft->temp, AT_SYMLINK_FOLLOW) == 0;
}

/* The file is in place by now, so a folder that cannot be synced is no failure to save. */
static void sync_folder(const char *path)
{
    char folder[PATH_MAX];
    file_folder(path, folder);
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd >= 0) {
        fsync(fd);
        close(fd);
    }
}

bool file_commit(struct file_draft *draft, enum file_previous previous, struct error *err)
{
    bool ok = flush_to_disk(draft->stream, !draft->direct);
    if (ok && !draft->direct) {
        ok = give_name(draft) && (previous == FILE_REPLACE || keep_previous(draft->path)) &&
             rename(draft->temp, draft->path) == 0;
        if (ok)
            sync_folder(draft->path);
    }
    if (!ok)
        error_write(err, "cannot write %s: %s", draft->path, strerror(errno));
    file_abandon(draft);
    return ok;
}

bool file_save(const char *path, const void *bytes, size_t size, enum file_previous previous,
               struct error *err)
{
    struct file_draft draft;
    if (!file_begin(&draft, path, err))
        return false;
    fwrite(bytes, 1, size, draft.stream);
    return file_commit(&draft, previous, err);
}
