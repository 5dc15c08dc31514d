#include "tests/install/confine.h"

#include "dsp/base.h"
#include "tests/support/live.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/securebits.h>
#include <sched.h>
#include <seccomp.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#define must(call)                                                                                           \
    do {                                                                                                     \
        if ((call) != 0) {                                                                                   \
            perror(#call);                                                                                   \
            _exit(126);                                                                                      \
        }                                                                                                    \
    } while (0)

const char *unit_value(const char *unit_path, const char *key)
{
    const char *line = strstr(file_text(unit_path), text_of("\n%s=", key));
    require(line, "%s has no %s", unit_path, key);
    line = strchr(line, '=') + 1;
    return text_of("%.*s", (int)strcspn(line, "\n"), line);
}

bool confine_is_possible(void)
{
    return shell_run(NULL, "unshare -Urm true") == 0;
}

static void enter_namespaces(void)
{
    const unsigned uid = getuid(), gid = getgid();
    must(unshare(CLONE_NEWUSER | CLONE_NEWNS));
    file_put("/proc/self/setgroups", "deny");
    file_put("/proc/self/uid_map", text_of("%u %u 1", uid, uid));
    file_put("/proc/self/gid_map", text_of("%u %u 1", gid, gid));
}

static void set_read_only(const char *path, bool read_only)
{
    struct mount_attr change = { 0 };
    *(read_only ? &change.attr_set : &change.attr_clr) = MOUNT_ATTR_RDONLY;
    must(mount_setattr(AT_FDCWD, path, read_only ? AT_RECURSIVE : 0, &change, sizeof change));
}

static void protect_files(const char *unit_path, const char *state_folder)
{
    const char *state = text_of("/var/lib/%s", unit_value(unit_path, "StateDirectory"));
    must(mount("tmpfs", "/var/lib", "tmpfs", 0, NULL));
    must(mkdir(state, 0755));
    must(mount(state_folder, state, NULL, MS_BIND, NULL));
    must(mount("tmpfs", "/home", "tmpfs", 0, NULL));
    set_read_only("/", true);
    set_read_only(state, false);
    set_read_only("/dev/shm", false);
    must(chdir("/"));
}

/* Follows the groups, such as @system-service, down to the calls. */
static void allow_calls(scmp_filter_ctx filter, const char *group)
{
    const char *output;
    must(shell_run(&output, "systemd-analyze syscall-filter %s | sed -n 's/^  *\\([@_a-z]\\)/\\1/p'", group));
    char *list = strdup(output), *rest = list;
    for (const char *name; (name = strtok_r(rest, "\n", &rest));) {
        const int call = seccomp_syscall_resolve_name(name);
        if (*name == '@')
            allow_calls(filter, name);
        else if (call != __NR_SCMP_ERROR)
            seccomp_rule_add(filter, SCMP_ACT_ALLOW, call, 0);
    }
    free(list);
}

static void refuse_arguments(scmp_filter_ctx filter, const char *families)
{
    static const char *const names[AF_MAX] = {
        [AF_UNIX] = "AF_UNIX ", [AF_INET] = "AF_INET ", [AF_INET6] = "AF_INET6 ", [AF_NETLINK] = "AF_NETLINK "
    };
    for (unsigned family = 1; family < COUNT(names); family++)
        if (!names[family] || !strstr(text_of("%s ", families), names[family]))
            must(seccomp_rule_add(filter, SCMP_ACT_KILL_PROCESS, SCMP_SYS(socket), 1,
                                  SCMP_A0(SCMP_CMP_EQ, family)));
    must(seccomp_rule_add(filter, SCMP_ACT_KILL_PROCESS, SCMP_SYS(mmap), 1,
                          SCMP_A2(SCMP_CMP_MASKED_EQ, PROT_WRITE | PROT_EXEC, PROT_WRITE | PROT_EXEC)));
    must(seccomp_rule_add(filter, SCMP_ACT_KILL_PROCESS, SCMP_SYS(mprotect), 1,
                          SCMP_A2(SCMP_CMP_MASKED_EQ, PROT_EXEC, PROT_EXEC)));
}

void confine_exec(const char *unit_path, const char *state_folder, char *const *argv)
{
    scmp_filter_ctx calls = seccomp_init(SCMP_ACT_KILL_PROCESS), arguments = seccomp_init(SCMP_ACT_ALLOW);
    allow_calls(calls, unit_value(unit_path, "SystemCallFilter"));
    refuse_arguments(arguments, unit_value(unit_path, "RestrictAddressFamilies"));
    enter_namespaces();
    protect_files(unit_path, state_folder);
    must(prctl(PR_SET_SECUREBITS, SECBIT_NOROOT | SECBIT_NOROOT_LOCKED));
    must(seccomp_load(arguments)); /* Sets no_new_privs too. */
    must(seccomp_load(calls));
    execv(argv[0], argv);
    perror(argv[0]);
    _exit(127);
}
