import { struct } from "../../abi.ts";

export const headers = ["errno.h", "sys/socket.h", "linux/vm_sockets.h"];

export const ESOCKTNOSUPPORT = 94;
export const AF_VSOCK = 40;
export const VMADDR_CID_ANY = 0xffff_ffff;
export const vsockAddress = struct("struct sockaddr_vm", 16, { svm_family: 0, svm_port: 4, svm_cid: 8 });
