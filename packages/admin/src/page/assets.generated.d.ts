// `npm run bundle` writes the module itself, beside this file.
export const script: string
export const styles: string
/** Changes with the contents, so that browsers may keep them. */
export const version: string
