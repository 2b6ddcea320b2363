from phess.inputs.networks.matpower import read_case_file
from phess.inputs.networks.matpower.assemble import assemble_network


def read_case(path):
    return assemble_network(read_case_file(path))
