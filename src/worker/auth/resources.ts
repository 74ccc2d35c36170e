/** A test for the URLs that lie within `resources`: the same origin, and the same path or one below it. */
export function matchResources(resources: string[], appOrigin: string | undefined): (url: string) => boolean {
  const roots = resources.map((resource) => {
    const { origin, pathname } = new URL(resource, appOrigin);
    return { origin, path: pathname.replace(/\/$/, '') };
  });
  return (url) => {
    const { origin, pathname } = new URL(url);
    return roots.some((root) => root.origin === origin && `${pathname}/`.startsWith(`${root.path}/`));
  };
}
