/** Imported with { type: "text" }, which puts the script into the executable. */
declare module "*.sh" {
  const text: string;
  export default text;
}
