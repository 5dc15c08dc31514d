/* daemon/osc/handlers.h: what each address does. The table in dispatch.c says which is which. */
#pragma once

#include "daemon/osc/server.h"

/* values.c */
call_handler value_set, value_get, value_move_fader, value_get_fader, value_nudge;

/* commands.c */
call_handler command_add_stage, command_remove_stage, command_load, command_load_button, command_save;
call_handler command_subscribe, command_unsubscribe, command_refresh, command_watch, command_more;

/* reports.c */
call_handler report_status, report_meter, report_list, report_dump, report_paths, report_presets,
    report_types;
