/* A server on libmodbus, with 100 of everything. Usage: libmodbus_server tcp PORT | rtu DEVICE */
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    int tcp = strcmp(argv[1], "tcp") == 0;
    modbus_t *bus = tcp ? modbus_new_tcp("127.0.0.1", atoi(argv[2])) : modbus_new_rtu(argv[2], 19200, 'N', 8, 1);
    modbus_mapping_t *map = modbus_mapping_new(100, 100, 100, 100);
    uint16_t *input = map->tab_input_registers;
    modbus_set_slave(bus, 1);
    int listener = tcp ? modbus_tcp_listen(bus, 1) : modbus_connect(bus);
    if (listener < 0) return 1;

    input[0] = 0x4464, input[1] = 0x2000;  /* 912.5, high word first */
    input[2] = 0x0000, input[3] = 0x4108;  /* 8.5, low word first */
    input[4] = 13824;                      /* 12 mA on a Siemens card */
    input[5] = (uint16_t)-15;
    input[6] = 1 << 9;
    input[7] = 1, input[8] = 4464;         /* 70000 */
    map->tab_input_bits[11] = 1;
    puts("ready");
    fflush(stdout);

    for (;;) {
        uint8_t request[MODBUS_MAX_ADU_LENGTH];
        int length;
        if (tcp) modbus_tcp_accept(bus, &listener);
        while ((length = modbus_receive(bus, request)) >= 0) {
            if (length > 0) modbus_reply(bus, request, length, map);
            /* Shows what the writes did, as libmodbus understood them. */
            input[9] = map->tab_registers[3] + 1000 * map->tab_bits[10];
        }
        if (tcp) modbus_close(bus);
    }
}
