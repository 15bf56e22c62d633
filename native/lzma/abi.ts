import { struct } from "../abi.ts";

export const headers = ["lzma.h"];

export const LZMA_OK = 0;
export const LZMA_STREAM_END = 1;
export const LZMA_BUF_ERROR = 10;
export const LZMA_RUN = 0;
export const LZMA_FINISH = 3;
export const LZMA_CONCATENATED = 8;

export const lzmaStream = struct("lzma_stream", 136, { next_in: 0, avail_in: 8, next_out: 24, avail_out: 32 });
