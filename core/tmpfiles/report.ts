/** Takes what is worth saying while the work goes on. */
export type Reporter = Readonly<Record<"error" | "warn" | "notice" | "info" | "debug", (message: string) => void>>;
