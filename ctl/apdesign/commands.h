/* ctl/apdesign/commands.h: each command's main(). argv[0] is its name, and it returns the exit status. */
#pragma once

int render_main(int argc, char **argv);
int response_main(int argc, char **argv);
int minphase_main(int argc, char **argv);
int align_main(int argc, char **argv);
int import_main(int argc, char **argv);
int export_main(int argc, char **argv);
int touchosc_main(int argc, char **argv);
