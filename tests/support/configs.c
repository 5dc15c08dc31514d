#include "tests/support/configs.h"

#include "conf/path.h"

struct error checked_error;

static struct rig parse(const char *text, enum config_role role)
{
    struct config config;
    assert_ok(config_parse(&config, "rig.conf", text, strlen(text), role, DEFAULT_RATE_HZ, &checked_error));
    return config.rig;
}

struct rig rig_of(const char *text)
{
    return parse(text, READ_CONFIG);
}

struct rig preset_of(const char *text)
{
    return parse(text, READ_PRESET);
}

static const struct value *value_at(const struct rig *rig, const char *text)
{
    struct path path;
    assert_ok(path_resolve(rig, text, &path, &checked_error));
    return path_value(rig, path);
}

double rig_number(const struct rig *rig, const char *path)
{
    return value_number(value_at(rig, path), DEFAULT_RATE_HZ);
}

const char *rig_text(const struct rig *rig, const char *path)
{
    const char *text = value_at(rig, path)->text;
    return text ? text : "";
}

void assert_rig_is(const struct rig *rig, const char *text)
{
    struct rig expected = rig_of(text);
    require(rig_equal(rig, &expected), "expected\n%s\nbut it is\n%s", text,
            config_format(NULL, rig, WRITE_CONFIG, NULL));
    rig_clear(&expected);
}
