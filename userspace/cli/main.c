// SPDX-License-Identifier: GPL-2.0-only
#include "util/command.h"

int main(int argc, char **argv)
{
	return command_dispatch("Run and inspect fieldbus position encoders.", argc, argv);
}
