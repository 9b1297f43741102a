"""Random changes to the Pyomo models, judged by enumeration or on a fine grid."""
